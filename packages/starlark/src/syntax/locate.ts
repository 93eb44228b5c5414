// Turns the site of an operation back into a place.

import type { Place } from "@bk/diagnostics";
import type { Source } from "./source.ts";

export class CallSite {
  constructor(
    readonly source: Source,
    private readonly site: number,
  ) {}

  get file(): string {
    return this.source.file;
  }

  get functionName(): string {
    return "<module>";
  }

  place(): Place {
    return this.source.place({ start: this.site, end: this.site });
  }

  /** The value of the named argument, or the whole call. */
  argumentPlace(_name: string): Place {
    return this.place();
  }

  /** The first string literal that `matches`, within the named argument if it is there; else as `argumentPlace`. */
  stringPlace(_matches: string | ((literal: string) => boolean), _argument?: string): Place {
    return this.place();
  }
}
