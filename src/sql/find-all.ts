import type { Expression } from './ast/expression.js';

/** Every expression of one kind, wherever it stands in a part of a syntax tree, subqueries included. */
export function findAll<Kind extends Expression['kind']>(
  root: object,
  kind: Kind,
): Extract<Expression, { kind: Kind }>[] {
  const found: Extract<Expression, { kind: Kind }>[] = [];
  const pending: object[] = [root];
  for (let node = pending.pop(); node; node = pending.pop()) {
    if ('kind' in node && node.kind === kind && 'start' in node)
      found.push(node as Extract<Expression, { kind: Kind }>);
    for (const child of Object.values(node)) if (typeof child === 'object' && child !== null) pending.push(child);
  }
  return found.sort((left, right) => left.start - right.start);
}
