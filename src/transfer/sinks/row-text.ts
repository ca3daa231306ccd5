import { about, type Finding, failure } from '../model/finding.js';
import { type Column, describeTable } from '../model/table.js';
import { charsetNamed, type Row, toText } from '../model/value.js';
import type { Target } from '../transform/target.js';

/** A row as an object of strings and nulls, for JSON. Numbers are strings too, so that none loses a digit. */
export function textFields(
  columns: readonly Column[],
  row: Row,
  isShown?: (position: number) => boolean,
): Record<string, string | null> {
  const field = (column: Column, position: number): [string, string | null][] => {
    const value = row[position] ?? null;
    return isShown?.(position) === false ? [] : [[column.name, value === null ? null : toText(column, value)]];
  };
  return Object.fromEntries(columns.flatMap(field));
}

/** For a destination that takes text as Unicode. */
export function checkCharsets(targets: readonly Target[]): Finding[] {
  const foreign = targets.flatMap(({ source, columns }) =>
    columns.flatMap(({ name, kind, encoding }) =>
      kind === 'text' && encoding && !charsetNamed(encoding.charset)
        ? `${describeTable(source)}.${name} (${encoding.charset})`
        : [],
    ),
  );
  return about(foreign, (list) =>
    failure(
      'column-types',
      `${list} cannot be converted to Unicode`,
      'convert them to utf8mb4 at the source, or leave them out',
    ),
  );
}
