import type { Warning } from '../../errors/sql-error.js';

/** What a session remembers of its last statements. */
export class Diagnostics {
  warnings: readonly Warning[] = [];
  /** Can exceed the number of warnings that are kept. */
  warningCount = 0;
  rowCount = -1;
  foundRows = 0;
  lastInsertId = 0n;

  get errorCount(): number {
    return this.warnings.filter(({ level }) => level === 'Error').length;
  }

  /** As on a node, a statement that touches no table and raises nothing leaves the earlier warnings in place. */
  note(warnings: readonly Warning[], count: number, touchedTables: boolean): void {
    if (count === 0 && !touchedTables) return;
    this.warnings = warnings;
    this.warningCount = count;
  }
}
