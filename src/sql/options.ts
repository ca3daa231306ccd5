import type { Charset } from '../charset/charset.js';
import type { SqlMode } from './sql-mode.js';

/** The session's state, as far as it decides how a text reads. */
export interface ParseOptions {
  readonly charset: Charset;
  readonly mode: SqlMode;
  /** The announced version as versioned comments write it, such as 80032. */
  readonly versionId: number;
  readonly allowParameters?: boolean;
}
