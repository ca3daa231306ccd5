import type { Shard } from '../catalog/schema.js';
import type { Charset } from '../charset/charset.js';
import type { Gathering, InsertRows, Merge, Plan, ShardStatement } from './plan.js';
import { type PhysicalSql, withQuestionMarks } from './text/physical-sql.js';

export interface Operator {
  readonly name: string;
  readonly attributes: Readonly<Record<string, string | number | boolean | undefined>>;
  readonly inputs?: readonly Operator[];
}

const MAX_SQL_CHARACTERS = 2000;

export function operatorTree(plan: Plan, charset: Charset): Operator {
  return new Explainer(charset).plan(plan);
}

/** One line per operator, with its inputs indented below it. */
export function explain(plan: Plan, charset: Charset): string[] {
  return lines(operatorTree(plan, charset), '');
}

function lines({ name, attributes, inputs = [] }: Operator, indent: string): string[] {
  const listed = Object.entries(attributes).flatMap(([key, value]) => {
    if (value === undefined) return [];
    return typeof value === 'string' ? `${key}="${value}"` : `${key}=${value}`;
  });
  return [`${indent}${name}(${listed.join(', ')})`, ...inputs.flatMap((input) => lines(input, `${indent}  `))];
}

function located(shards: readonly Shard[]): Operator['attributes'] {
  const groups = [...new Set(shards.map(({ group }) => group.name))];
  const tables = groups.map((name) => {
    const own = shards.filter(({ group }) => group.name === name).map(({ physicalTable }) => physicalTable);
    return `${name}.[${[...new Set(own)].join(',')}]`;
  });
  return { tables: tables.join(','), shardCount: shards.length };
}

class Explainer {
  constructor(private readonly charset: Charset) {}

  plan(plan: Plan): Operator {
    switch (plan.kind) {
      case 'route':
        return {
          name: 'PhyTableOperation',
          attributes: { tier: 'route', ...located(plan.shards), node: plan.nodeId, sql: this.#sql(plan.sql) },
        };
      case 'merge':
        return this.#merge(plan);
      case 'gather':
        return this.#finish('FinishOnNode', plan.gathering, plan.sql);
      case 'reduce': {
        const copy = {
          name: 'TemporaryTable',
          attributes: { name: plan.temporaryName },
          inputs: [this.#view('LogicalView', plan.statements)],
        };
        return {
          name: 'FinishOnNode',
          attributes: { tier: 'gather', node: plan.nodeId, sql: this.#sql(plan.sql) },
          inputs: [copy],
        };
      }
      case 'scatter':
        return {
          name: plan.copies ? 'BroadcastModify' : 'Gather',
          attributes: { tier: 'merge', concurrent: true },
          inputs: [this.#view('LogicalModifyView', plan.statements)],
        };
      case 'insert-rows':
        return this.#insert(plan);
      case 'staged-insert':
        return this.#finish('StagedInsert', plan.gathering, plan.fillSql);
      case 'staged-modify':
        return this.#finish('StagedModify', plan.gathering, plan.sql);
    }
  }

  #sql(sql: PhysicalSql): string {
    const text = this.charset
      .decode(withQuestionMarks(sql.slice(0, MAX_SQL_CHARACTERS)))
      .replace(/\s+/g, ' ')
      .trim();
    return sql.length > MAX_SQL_CHARACTERS ? `${text}...` : text;
  }

  #view(name: string, statements: readonly ShardStatement[]): Operator {
    return {
      name,
      attributes: { ...located(statements.map(({ shard }) => shard)), sql: this.#sql(statements[0]?.sql ?? '') },
    };
  }

  #merge({ combine, limit, statements }: Merge): Operator {
    const inputs = [this.#view('LogicalView', statements)];
    const window = { offset: limit?.offset, fetch: limit?.count };
    switch (combine.kind) {
      case 'concatenate':
        return { name: 'Gather', attributes: { tier: 'merge', concurrent: true }, inputs };
      case 'sort':
      case 'memory-sort': {
        const sort = combine.keys.map(({ label, descending }) => `${label} ${descending ? 'DESC' : 'ASC'}`).join(', ');
        return {
          name: combine.kind === 'sort' ? 'MergeSort' : 'MemSort',
          attributes: { tier: 'merge', sort, distinct: combine.distinct || undefined, ...window },
          inputs,
        };
      }
      case 'aggregate':
        return {
          name: 'Aggregate',
          attributes: { tier: 'merge', combine: combine.items.map(({ kind }) => kind).join(', '), ...window },
          inputs,
        };
    }
  }

  #finish(name: string, { nodeId, scans, copies }: Gathering, sql: PhysicalSql): Operator {
    const inputs = scans.map(({ table, shards, conditions, links }, number): Operator => {
      const into = copies.find(({ scan }) => scan === number)?.into;
      if (!into) return { name: 'InPlace', attributes: { table: table.name, ...located(shards) } };
      const narrowing = links.map(({ own, scan, other }) => `${own.name} = ${scans[scan]?.table.name}.${other.name}`);
      const attributes = {
        ...located(shards),
        columns: into.columns.map((column) => column.name).join(', '),
        filter: this.#sql(conditions.join(' AND ')) || undefined,
        narrowedBy: [...new Set(narrowing)].join(', ') || undefined,
      };
      return {
        name: 'TemporaryTable',
        attributes: { name: into.name, table: table.name },
        inputs: [{ name: 'LogicalView', attributes }],
      };
    });
    return { name, attributes: { tier: 'gather', node: nodeId, sql: this.#sql(sql) }, inputs };
  }

  #insert({ target: { table }, rows }: InsertRows): Operator {
    const isOpen = table.placement.kind === 'broadcast' || rows.some(({ place }) => typeof place !== 'number');
    const shards = table.shards.filter(({ index }) => isOpen || rows.some(({ place }) => place === index));
    const tier = shards.length === 1 || (rows.length === 1 && table.placement.kind !== 'broadcast') ? 'route' : 'merge';
    return { name: 'LogicalInsert', attributes: { tier, table: table.name, rows: rows.length, ...located(shards) } };
  }
}
