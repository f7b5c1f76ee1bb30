import fc from "fast-check";
import { refuseContradictions, type Assignment } from "../../src/cli/client/contradictions.ts";
import { layoutOf, setSpan, spanValue } from "../../src/io/layout.ts";
import { MODELS } from "../../src/engine/models.ts";

const { connectors, ports, lines, imageSize } = layoutOf(MODELS.find(({ name }) => name === "48H")!);

function isRefused(...pairs: [string, unknown][]) {
  try {
    refuseContradictions(pairs.map(([subject, value]): Assignment => ({ name: subject, subject, value })));
    return false;
  } catch {
    return true;
  }
}

test("two values are refused exactly if the later one would undo the earlier", () => {
  const writes = fc
    .tuple(
      fc.oneof(...[connectors, ports, lines].map((spans) => fc.constantFrom<(typeof lines)[0]>(...(spans as any[])))),
      fc.oneof(fc.constantFrom(0, 0xffffff), fc.nat(0xffffff)),
    )
    .map(([span, bits]) => {
      const value = bits & (span.mask >> span.shift);
      const pair: [string, unknown] = lines.includes(span)
        ? [`Card0.${span.name}`, value === 1]
        : [`Card0.${span.name}.Value`, value];
      return { span, value, pair };
    });
  fc.assert(
    fc.property(writes, writes, (first, second) => {
      const image = setSpan(setSpan(Buffer.alloc(imageSize), first.span, first.value), second.span, second.value);
      expect(isRefused(first.pair, second.pair)).toBe(spanValue(image, first.span) !== first.value);
      expect(isRefused(["Card0.Value", [...image]], second.pair)).toBe(false);
      expect(isRefused(["Card0.Value", [...image]], first.pair)).toBe(isRefused(first.pair, second.pair));
    }),
    { seed: 14, numRuns: 2000 },
  );
});

test.each([
  ["Card0.P1A0", false, "Card0.P1A0.PulseMs", 500, true],
  ["Card0.P1A.Value", 1, "Card0.P1A0.PulseMs", 500, true],
  ["Card0.P1A0.PulseMs", 0, "Card0.P1A0.PulseMs", 500, true],
  ["Card0.P1A0.PulseMs", 0, "Card0.P1A0", true, false],
  ["Card0.P1A0", true, "Card1.P1A.Value", 0, false],
  ["Card0.Watchdog.Tripped", true, "Card0.Watchdog.Tripped", false, true],
])("%s=%s with %s=%s is refused: %s", (one, value, other, otherValue, expected) => {
  expect(isRefused([one, value], [other, otherValue])).toBe(expected);
});
