/** How the readers of a configuration tell of what they find. */

/** The keys that lead to a value in the configuration file. */
export type Path = PropertyKey[];

/** A row of a file other than the configuration. */
export interface Place {
  file: string;
  line: number;
}

/** Tells of something at `path`, or at `place` if that is given. */
export type Report = (path: Path, message: string, place?: Place) => void;
