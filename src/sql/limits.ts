import { SqlError } from '../errors/sql-error.js';

/** Parentheses, calls, operands and subqueries inside one another. Bounds the parser's own recursion. */
export const MAX_NESTING = 500;

/**
 * The height of the tree, which also grows with each link of a chain such as `a + b + c` or a run of joins. Bounds the
 * recursion of code that walks the tree. Runs of AND, OR and UNION are flat, and may have any length.
 */
export const MAX_TREE_HEIGHT = 1000;

/** Bounds the tree's memory. A VALUES row that holds only literals counts as one token. */
export const MAX_TOKENS = 5_000_000;

/** Versioned comments and hints in one statement. */
export const MAX_ACTIVE_COMMENTS = 100_000;

/** All the TDDL hints of one statement. */
export const MAX_HINT_BYTES = 65_536;

/** The protocol counts parameters in two bytes. */
export const MAX_PARAMETERS = 65_535;

export function nestedTooDeeply(): SqlError {
  return new SqlError(1473, 'HY000', `Too high level of nesting: the limit is ${MAX_NESTING} levels`);
}

export function chainTooLong(): SqlError {
  return new SqlError(1473, 'HY000', `Too long a chain of operators or joins: the limit is ${MAX_TREE_HEIGHT}`);
}

export function tooManyTokens(): SqlError {
  return new SqlError(3170, 'HY000', `The statement is too large to parse: the limit is ${MAX_TOKENS} tokens`);
}

export function tooManyActiveComments(): SqlError {
  return new SqlError(3170, 'HY000', `Too many versioned comments and hints: the limit is ${MAX_ACTIVE_COMMENTS}`);
}

export function tooManyParameters(): SqlError {
  return new SqlError(1390, 'HY000', 'Prepared statement contains too many placeholders');
}
