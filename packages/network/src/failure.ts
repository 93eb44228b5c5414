// Why a request got no answer.

/** Its message names no host and no login, since they may come from settings that are private. */
export class NetworkFailure extends Error {
  /** Another attempt would fail too. */
  readonly isFinal: boolean;
  /** Of the answer that is the cause. */
  readonly status: number | undefined;

  constructor(message: string, details: { isFinal?: boolean; status?: number } = {}) {
    super(message);
    this.isFinal = details.isFinal ?? false;
    this.status = details.status;
  }
}

/** Statuses that tell of a passing trouble. */
export function isWorthRetrying(status: number): boolean {
  return status >= 500 || status === 408 || status === 429;
}
