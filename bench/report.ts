export function percentile(samples: number[], percent: number): number {
  return samples.toSorted((a, b) => a - b)[Math.ceil((samples.length * percent) / 100) - 1];
}

/** In microseconds. */
export async function timed(action: () => Promise<unknown>): Promise<number> {
  const began = performance.now();
  await action();
  return (performance.now() - began) * 1000;
}

export function row(name: string, unit: string, ...[ours, peer]: number[]): void {
  const figures = peer === undefined ? [ours] : peer === 0 ? [ours, peer] : [ours, peer, ours / peer];
  const cells = figures.map((figure) => figure.toFixed(figure < 10 ? 2 : 0).padStart(12));
  console.log(`${`${name} (${unit})`.padEnd(44)}${cells.join("")}`);
}
