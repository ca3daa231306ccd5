import type { Shard } from '../../catalog/schema.js';
import type { ParsedStatement } from '../../sql/parse.js';
import type { PlanContext } from '../context.js';
import { Source } from '../text/source.js';
import { bind, type DataStatement } from './binder.js';
import type { BaseRelation, Binding } from './binding.js';
import { type Restrictions, restrictionsOf } from './predicates.js';
import { prunedShards } from './pruning.js';

/** What the planning phases know about one statement. */
export class Analysis {
  readonly binding: Binding;
  readonly source: Source;
  readonly #restrictions = new Map<BaseRelation, Restrictions>();
  readonly #shards = new Map<BaseRelation, readonly Shard[]>();

  constructor(
    readonly statement: DataStatement,
    text: ParsedStatement['text'],
    readonly context: PlanContext,
  ) {
    this.binding = bind(statement, text, context);
    this.source = new Source(text, statement, this.binding, context);
  }

  restrictions(relation: BaseRelation): Restrictions {
    const known = this.#restrictions.get(relation) ?? restrictionsOf(this.binding, relation);
    this.#restrictions.set(relation, known);
    return known;
  }

  /** The shards that may hold rows that matter. For a broadcast table, its copies. */
  shards(relation: BaseRelation): readonly Shard[] {
    const known =
      this.#shards.get(relation) ??
      prunedShards(this.binding, relation, (each) => this.restrictions(each), this.context);
    this.#shards.set(relation, known);
    return known;
  }

  /** The one physical table on this node that can stand in for the whole table, if there is one. */
  wholeOn(relation: BaseRelation, nodeId: string): Shard | undefined {
    const shards = this.shards(relation);
    if (shards.length > 1 && relation.table.placement.kind !== 'broadcast') return undefined;
    // When no row can matter, any shard will do: it still has the table's columns.
    return (shards.length > 0 ? shards : relation.table.shards).find(({ group }) => group.nodeId === nodeId);
  }
}
