import { positionOf } from '../model/table.js';
import type { Builtin, Environment } from './builtin.js';
import { DATE_FUNCTIONS } from './date-functions.js';
import { Exact } from './exact.js';
import { OPERATORS } from './operators.js';
import { columnTerm, ROW_FUNCTIONS, reservedTerm } from './row-terms.js';
import { STRING_FUNCTIONS } from './string-functions.js';
import { ExpressionError, type Syntax } from './syntax.js';
import { coerce, constant, folded, type Term } from './term.js';

const BUILTINS: ReadonlyMap<string, Builtin> = new Map(
  Object.entries({ ...OPERATORS, ...STRING_FUNCTIONS, ...DATE_FUNCTIONS, ...ROW_FUNCTIONS }),
);

/** Checks names, arities, types and constants, and builds the closures that work the value out. */
export function compile(syntax: Syntax, environment: Environment): Term {
  const { at } = syntax;
  switch (syntax.kind) {
    case 'number':
      return constant('number', Exact.parse(syntax.text), at);
    case 'string':
      return constant('string', syntax.text, at);
    case 'word':
    case 'column':
      return (
        (syntax.kind === 'word' ? reservedTerm(syntax.text, environment, at) : undefined) ??
        columnTerm(environment, columnPosition(syntax, environment), at)
      );
    case 'choice':
      return choice(syntax, environment);
    case 'call': {
      const { name } = syntax;
      const make = BUILTINS.get(name.toLowerCase());
      if (!make) throw new ExpressionError(`there is no function ${name} that gives a value`, at);
      const [args, named] = [[] as Term[], new Map<string, Term>()];
      for (const argument of syntax.args) {
        const term = compile(argument.value, environment);
        if (argument.name === undefined) args.push(term);
        else if (named.has(argument.name)) throw new ExpressionError(`${argument.name} is given twice`, term.at);
        else named.set(argument.name, term);
      }
      return make({ name, at, args, named, environment });
    }
  }
}

export function columnPosition(syntax: Syntax, { columns }: Environment): number {
  if (syntax.kind !== 'column' && syntax.kind !== 'word')
    throw new ExpressionError('expected a column in backticks', syntax.at);
  const position = positionOf(columns, syntax.text);
  if (position < 0) throw new ExpressionError(`there is no column ${syntax.text}`, syntax.at);
  return position;
}

function choice(syntax: Extract<Syntax, { kind: 'choice' }>, environment: Environment): Term {
  const condition = coerce(compile(syntax.condition, environment), 'boolean');
  const branches = [compile(syntax.whenTrue, environment), compile(syntax.whenFalse, environment)];
  const given = branches.filter(({ type }) => type !== 'null');
  const type = (['number', 'datetime', 'string', 'boolean'] as const).find(
    (shared) =>
      given.some((term) => term.type === shared) &&
      given.every((term) => term.type === shared || term.spells === shared),
  );
  if (!type) {
    throw new ExpressionError(
      `the branches of ? : must have one type, not ${branches.map((term) => term.type).join(' and ')}`,
      syntax.at,
    );
  }
  const [whenTrue, whenFalse] = branches.map((term) => coerce(term, type));
  return folded({
    type,
    spells: given.every(({ spells }) => spells === given[0]?.spells) ? given[0]?.spells : undefined,
    variance: Math.max(...[condition, ...branches].map(({ variance }) => variance)),
    at: syntax.at,
    evaluate: (scope) => (condition.evaluate(scope) ? whenTrue : whenFalse)?.evaluate(scope) ?? null,
  });
}
