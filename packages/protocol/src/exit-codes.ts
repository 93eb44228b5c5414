// The exit codes of bk, which are Buck2's.

export const ExitCode = {
  success: 0,
  /** A bug in bk. */
  unknownFailure: 1,
  /** A failure of the machine, such as a full disk. */
  infraError: 2,
  /** A mistake in the user's files or arguments, or a failed action. */
  userError: 3,
  /** The command has `--exit-when`, and met another. */
  daemonIsBusy: 4,
  /** The command has `--preemptible`, and another came. */
  preempted: 5,
  connectError: 11,
  testFailure: 32,
  noTests: 64,
  interrupted: 130,
  brokenPipe: 141,
} as const;
