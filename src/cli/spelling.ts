/** How a typed name is compared with the known ones, and what is suggested for a mistyped one. */
import { distance, inWords } from "../config/values.ts";
import { folded } from "../io/tagNames.ts";

const MAX_SUGGESTIONS = 3;
/** Longer than any tag with a member. It bounds the work. */
const MAX_COMPARED = 200;

/** In quotes, unless it is plain where the name ends. */
export const quoted = (name: string): string => (/^[\p{L}\p{N}_.=+;-]+$/u.test(name) ? name : JSON.stringify(name));

/** The closest names first: those that are a few letters off, and then those that contain the typed text. */
export function suggestionsFor(name: string, known: Iterable<string>): string[] {
  const typed = folded(name.slice(0, MAX_COMPARED));
  const allowed = Math.min(typed.length < 4 ? 1 : 2 + Math.floor(typed.length / 12), typed.length - 1);
  const near = [...new Set(known)]
    .map((each) => ({ each, off: distance(typed, folded(each)) }))
    .filter(({ each, off }) => off <= allowed || (typed.length > 2 && folded(each).includes(typed)))
    .sort((a, b) => a.off - b.off);
  return near
    .filter(({ off }) => off === near[0]?.off || (near[0]?.off ?? 0) > allowed)
    .slice(0, MAX_SUGGESTIONS)
    .map(({ each }) => each);
}

/** The end of a message about an unknown name. */
export function didYouMean(name: string, known: Iterable<string>): string | undefined {
  const suggestions = suggestionsFor(name, known);
  return suggestions.length === 0 ? undefined : `did you mean ${inWords(suggestions.map(quoted))}?`;
}
