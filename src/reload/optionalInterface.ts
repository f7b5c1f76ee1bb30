/** An interface that runs only while the configuration has its section, so that a reload can start and stop it. */
import type { Interface, PreparedReload } from "../control/interface.ts";

export function optionalInterface<Config, Section>(
  config: Config,
  sectionOf: (config: Config) => Section | undefined,
  make: (section: Section) => Interface<Config>,
): Interface<Config> {
  const first = sectionOf(config);
  let present = first === undefined ? undefined : make(first);

  const prepareStart = async (section: Section): Promise<PreparedReload> => {
    const made = make(section);
    try {
      await made.listen?.();
    } catch (error) {
      await made.stop();
      throw error;
    }
    return {
      apply() {
        (present = made).start?.();
        return Promise.resolve();
      },
      abandon: () => void made.stop(),
    };
  };
  const stop = async (): Promise<void> => {
    const stopping = present;
    present = undefined;
    await stopping?.stop();
  };

  return {
    listen: async () => (await present?.listen?.()) ?? "",
    start: () => present?.start?.(),
    async prepareReload(next) {
      const section = sectionOf(next);
      const nothing = { apply: () => Promise.resolve(), abandon: () => undefined };
      if (section === undefined) return { ...nothing, apply: stop };
      if (present === undefined) return prepareStart(section);
      return (await present.prepareReload?.(next)) ?? nothing;
    },
    stop,
  };
}
