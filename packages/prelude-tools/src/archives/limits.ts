// What every zip that a helper writes keeps to.

/** A zip holds local time, so this is the same in every time zone. */
export const FIXED_DATE = new Date(1985, 1, 1, 12);
/** The limits of the format without its 64-bit extension. */
export const MAX_MEMBERS = 0xffff;
export const MAX_BYTES = 0xffffffff;
