/** The parts of `sql_mode` that change how Floe reads or plans a statement. */
export interface SqlMode {
  readonly text: string;
  readonly ansiQuotes: boolean;
  readonly noBackslashEscapes: boolean;
  readonly pipesAsConcat: boolean;
  readonly highNotPrecedence: boolean;
  readonly ignoreSpace: boolean;
  readonly strict: boolean;
  readonly noAutoValueOnZero: boolean;
  readonly onlyFullGroupBy: boolean;
}

/** Combination modes that include ANSI_QUOTES, PIPES_AS_CONCAT and IGNORE_SPACE. */
const ANSI_LIKE = ['ANSI', 'DB2', 'MAXDB', 'MSSQL', 'ORACLE', 'POSTGRESQL'];

/** Reads the value of `@@sql_mode`. */
export function parseSqlMode(text: string): SqlMode {
  const modes = new Set(text.split(',').map((mode) => mode.trim().toUpperCase()));
  const any = (...names: string[]): boolean => names.some((name) => modes.has(name));
  return {
    text,
    ansiQuotes: any('ANSI_QUOTES', ...ANSI_LIKE),
    noBackslashEscapes: any('NO_BACKSLASH_ESCAPES'),
    pipesAsConcat: any('PIPES_AS_CONCAT', ...ANSI_LIKE),
    highNotPrecedence: any('HIGH_NOT_PRECEDENCE', 'MYSQL323', 'MYSQL40'),
    ignoreSpace: any('IGNORE_SPACE', ...ANSI_LIKE),
    strict: any('STRICT_TRANS_TABLES', 'STRICT_ALL_TABLES', 'TRADITIONAL'),
    noAutoValueOnZero: any('NO_AUTO_VALUE_ON_ZERO'),
    onlyFullGroupBy: any('ONLY_FULL_GROUP_BY'),
  };
}
