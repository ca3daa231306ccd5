import type { TableName } from '../model/table.js';
import { CHECKPOINT_TABLE } from '../mysql/catalog.js';
import {
  type AddedColumn,
  type DatabaseSettings,
  OPERATIONS,
  type Operation,
  type TableSettings,
  type Task,
} from './task.js';

/** The settings of one selected table, with those that it inherits. */
export interface Rule extends Omit<TableSettings, 'etl'> {
  readonly toDatabase?: string;
  readonly operations: readonly Operation[];
  readonly addColumns: readonly AddedColumn[];
  readonly scripts: readonly string[];
}

const EVERY_TABLE: readonly TableSettings[] = [{ name: '*' }];

/** Says which of a source's tables a task takes, and how. */
export class Selection {
  readonly #rules = new Map<string, Rule | undefined>();

  constructor(
    private readonly task: Task,
    /** Whether the source compares database and table names without case. */
    readonly foldsCase: boolean,
  ) {}

  /** Equal for the spellings of one table. */
  keyOf({ database, name }: TableName): string {
    return this.fold(`${database}\0${name}`);
  }

  fold(name: string): string {
    return this.foldsCase ? name.toLowerCase() : name;
  }

  database(name: string): DatabaseSettings | undefined {
    return this.task.databases.find((database) => this.fold(database.name) === this.fold(name));
  }

  /** Undefined for a table that is not selected. */
  ruleFor(table: TableName): Rule | undefined {
    const key = this.keyOf(table);
    if (this.#rules.has(key)) return this.#rules.get(key);
    const database = this.database(table.database);
    if (!database) return undefined;
    const rule = this.#resolve(database, table.name);
    this.#rules.set(key, rule);
    return rule;
  }

  matches(pattern: string, name: string): boolean {
    const [first = '', ...middle] = this.fold(pattern).split('*');
    const [last, text] = [middle.pop(), this.fold(name)];
    if (last === undefined) return text === first;
    let at = first.length;
    for (const part of middle) {
      const found = text.indexOf(part, at);
      if (found < 0) return false;
      at = found + part.length;
    }
    return text.startsWith(first) && text.endsWith(last) && at <= text.length - last.length;
  }

  #resolve(database: DatabaseSettings, name: string): Rule | undefined {
    if (name === CHECKPOINT_TABLE || database.exclude?.some((pattern) => this.matches(pattern, name))) return undefined;
    const fitting = (database.tables ?? EVERY_TABLE).filter((table) => this.matches(table.name, name));
    const table = fitting.find((each) => !each.name.includes('*')) ?? fitting[0];
    if (!table) return undefined;
    const levels = [this.task, database, table];
    return {
      ...table,
      toDatabase: database.to,
      topic: table.topic ?? database.topic,
      partitions: table.partitions ?? database.partitions,
      operations: levels.findLast((level) => level.operations)?.operations ?? OPERATIONS,
      addColumns: levels.flatMap((level) => level.addColumns ?? []),
      scripts: levels.flatMap((level) => level.etl ?? []),
    };
  }
}
