/** How the page gives a command: the question before it, and the notice if it fails. */
import { ask } from "./api.ts";
import { byId, make, messageOf, setText } from "./dom.ts";
import { model, type Plant } from "./model.ts";

const dialog = byId("question", "dialog");
const notice = byId("notice", "div");
let askedOf: Plant | undefined;

byId("notice-close", "button").onclick = () => (notice.hidden = true);
byId("question-no", "button").onclick = () => dialog.close();

/** It stays until it is closed, or a later command is given. */
export function notify(text: string): void {
  notice.hidden = false;
  setText(byId("notice-text", "p"), text);
}

/** Gives whether the server carried it out. `what` names the command in the notice, which a refusal gets if it `matters`. */
export async function command(
  what: string,
  route: string,
  body: object,
  matters = (): boolean => true,
): Promise<boolean> {
  notice.hidden = true;
  try {
    if (!model.isLive) throw new Error("there is no connection");
    await ask(`api/${route}`, { ...body, seenUs: model.nowUs });
    return true;
  } catch (error) {
    if (matters()) notify(`${what} was not confirmed: ${messageOf(error)}`);
    return false;
  }
}

/** Asks before an action. Neither a second click nor a held Enter key can answer yes. */
export function confirm(question: string, answers: [text: string, act: () => unknown][]): void {
  askedOf = model.plant;
  setText(byId("question-text", "p"), question);
  const buttons = answers.map(([text, act]) => {
    const onclick = ({ detail: clicks }: MouseEvent): void => {
      if (clicks > 1) return;
      dialog.close();
      act();
    };
    return make("button", { className: "primary", onclick }, text);
  });
  byId("question-answers", "span").replaceChildren(...buttons);
  dialog.showModal();
  byId("question-no", "button").focus();
}

/** A question lapses with the values and names that it was asked about. */
export function withdrawOldQuestion(): void {
  if (!dialog.open || (model.isLive && model.plant === askedOf)) return;
  dialog.close();
  notify(`Nothing was done, since ${model.isLive ? "the configuration was read again" : "the connection was lost"}.`);
}
