import { quoteIdentifier } from '../sql/quote.js';

// What stands for parts of a MySQL 8 column on MariaDB, spelled as MariaDB prints it so that it can be recognised.

export function notNullCheck(column: string): string {
  return `CHECK (${quoteIdentifier(column)} is not null)`;
}

export function jsonCheck(column: string): string {
  return `CHECK (json_valid(${quoteIdentifier(column)}))`;
}

/** For `DEFAULT (now())`. The precision is a digit, or empty. */
export function nowExpression(precision: string): string {
  return `cast(current_timestamp(${precision}) as datetime${precision && `(${precision})`})`;
}
