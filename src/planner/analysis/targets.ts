import type { DataStatement } from './binder.js';
import type { Binding, Relation } from './binding.js';

/** The relations whose rows a statement changes, as far as its names can be bound. */
export function writtenRelations(statement: DataStatement, { root, columns }: Binding): readonly Relation[] {
  const relations = root?.relations ?? [];
  switch (statement.kind) {
    case 'query':
      return [];
    case 'update':
      return statement.assignments.flatMap(({ column }) => columns.get(column)?.relation ?? []);
    case 'delete':
      return relations.filter(({ alias }) => statement.targets?.some(({ table }) => table.name === alias) ?? true);
    default:
      return relations;
  }
}
