// Lets one writer at a time have a path. Two configurations of a target share its content-based paths.

export class PathLocks {
  private readonly held = new Map<string, Promise<void>>();

  isHeld(path: string): boolean {
    return this.held.has(path);
  }

  async hold<Result>(paths: readonly string[], body: () => Promise<Result>): Promise<Result> {
    for (let busy = this.firstHeld(paths); busy; busy = this.firstHeld(paths)) await busy;
    let release = (): void => {};
    const released = new Promise<void>((resolve) => {
      release = resolve;
    });
    for (const path of paths) this.held.set(path, released);
    try {
      return await body();
    } finally {
      for (const path of paths) this.held.delete(path);
      release();
    }
  }

  private firstHeld(paths: readonly string[]): Promise<void> | undefined {
    const path = paths.find((each) => this.held.has(each));
    return path === undefined ? undefined : this.held.get(path);
  }
}
