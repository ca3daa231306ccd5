import { SqlError } from '../../errors/sql-error.js';
import type { Value } from './value.js';

export function wrongValue(name: string, { text }: Value): SqlError {
  return new SqlError(1231, '42000', `Variable '${name}' can't be set to the value of '${text ?? 'NULL'}'`);
}

export function asSwitch(name: string, value: Value): boolean {
  const position = ['0', '1', 'OFF', 'ON', 'FALSE', 'TRUE'].indexOf(value.text?.toUpperCase() ?? '');
  if (position < 0) throw wrongValue(name, value);
  return position % 2 === 1;
}

/** Negative numbers count as zero, as they do for a server's unsigned variables. */
export function asAmount(name: string, { text, isNumber }: Value): number {
  if (!isNumber) throw new SqlError(1232, '42000', `Incorrect argument type to variable '${name}'`);
  return Math.max(0, Number(text));
}

/** Takes a choice by its name or by its position. */
export function asChoice<T extends string>(name: string, value: Value, choices: readonly T[]): T {
  const wanted = value.text?.toUpperCase().replaceAll('-', ' ');
  const choice = value.isNumber ? choices[Number(wanted)] : choices.find((each) => each === wanted);
  if (choice === undefined) throw wrongValue(name, value);
  return choice;
}
