/** The merge cannot go on without losing or inventing changes, and trying again would not help. */
export class Halt extends Error {}
