import { type ByteString, UTF8MB4 } from '../../../charset/charset.js';
import type { AlterAction, CreateTable } from '../../../sql/ast/ddl.js';
import type { Identifier, Span } from '../../../sql/ast/expression.js';
import type { ColumnDefinition, Option, Reference, TableElement } from '../../../sql/ast/table-definition.js';
import { findAll } from '../../../sql/find-all.js';
import { type Edit, splice } from '../../../sql/splice.js';
import { type Encoding, positionOf, type Table } from '../../model/table.js';
import { type Ddl, optionValue } from '../../mysql/definition.js';
import { identifier, tableSql } from '../../mysql/sql-text.js';
import type { Mapping } from '../../transform/mapping.js';
import { MERGE_COLUMN, type Target } from '../../transform/target.js';

interface Dialect {
  readonly isDistributed: boolean;
  readonly keepsForeignKeys: boolean;
  readonly merges: boolean;
}

/** MariaDB's column compression, which Floe and PolarDB-X do not have, may stand before a type's character set. */
const COMPRESSED_IN_TYPE = /\sCOMPRESSED(?=\s[^)]*$)/i;
const PORTABLE_OPTIONS = ['CHARSET', 'COLLATE', 'COMMENT', 'AUTO_INCREMENT'];

export function encodingSql({ charset, collation }: Encoding): ByteString {
  return `CHARACTER SET ${charset}${collation ? ` COLLATE ${collation}` : ''}`;
}

/** Carries the source's own DDL text over to a target: with its names, and without the parts that it leaves out. */
export class DdlRewriter {
  constructor(
    private readonly ddl: Ddl,
    private readonly target: Target,
    private readonly mapping: Mapping,
    private readonly dialect: Dialect,
  ) {}

  createTable(create: CreateTable): ByteString {
    const { target, dialect, ddl } = this;
    const added = target.columns.flatMap(({ name, typeSql }) =>
      typeSql ? `${identifier(name)} ${UTF8MB4.encode(typeSql)}` : [],
    );
    const key = target.key.map((position) => identifier(target.columns[position]?.name ?? ''));
    const elements = [
      ...create.elements.flatMap((element) => this.#element(element) ?? []),
      ...added,
      ...(target.rule.key ? [`PRIMARY KEY (${key.join(', ')})`] : []),
    ];
    const options = this.#options(create.options);
    const hasEncoding = optionValue(create.options, 'CHARSET') ?? optionValue(create.options, 'COLLATE');
    if (!hasEncoding) options.push(encodingSql(target.source.encoding));
    const isReshaped = target.rule.columns || target.rule.renameColumns || dialect.merges;
    if (target.rule.sharding) options.push(UTF8MB4.encode(target.rule.sharding));
    else if (!dialect.isDistributed) options.push(isReshaped ? '' : ddl.partitioning);
    else if (create.sharding) options.push(this.#renamed(create.sharding, this.#shardColumns(create)) ?? '');
    return `CREATE TABLE ${identifier(target.name)} (\n  ${elements.join(',\n  ')}\n) ${options.join(' ')}`;
  }

  /** Undefined if none of it concerns the destination. */
  alterTable(before: Table): ByteString | undefined {
    const { statement } = this.ddl;
    const table = identifier(this.target.name);
    if (statement.kind === 'create-index') {
      const edits = this.#columnEdits(this.#columnsIn(statement.index));
      return edits && this.#text(statement, [...edits, { ...statement.table, text: table }]);
    }
    const actions =
      statement.kind === 'alter-table' ? statement.actions : statement.kind === 'drop-index' ? [statement] : [];
    const parts = actions.flatMap((action) => this.#action(action, before) ?? []);
    return parts.length > 0 ? `ALTER TABLE ${table} ${parts.join(', ')}` : undefined;
  }

  #action(action: AlterAction, before: Table): ByteString | undefined {
    const prefixed = (prefix: string, text: ByteString | undefined): ByteString | undefined =>
      text && `${prefix} ${text}`;
    switch (action.kind) {
      case 'add-columns': {
        const verb = `ADD COLUMN${action.ifNotExists ? ' IF NOT EXISTS' : ''}`;
        const columns = action.columns.flatMap((column) => prefixed(verb, this.#column(column)) ?? []);
        return columns.length > 0 ? columns.join(', ') + this.#position(action.position) : undefined;
      }
      case 'change-column': {
        const old = this.#name(action.name.name);
        if (!old || positionOf(before.columns, action.name.name) < 0) return undefined;
        const column = this.#column(action.column);
        return column ? `CHANGE COLUMN ${old} ${column}${this.#position(action.position)}` : `DROP COLUMN ${old}`;
      }
      case 'rename-column':
        return this.#renamed(action, [action.name, action.to]) ?? prefixed('DROP COLUMN', this.#name(action.name.name));
      case 'drop-column':
      case 'column-default':
      case 'column-visibility':
        return this.#renamed(action, [action.name]);
      case 'add-index':
        return prefixed('ADD', this.#element(action.index));
      case 'add-foreign-key':
        return prefixed('ADD', this.#element(action.foreignKey));
      case 'add-check':
        return prefixed('ADD', this.#element(action.check));
      case 'drop-index':
      case 'rename-index':
      case 'index-visibility': {
        const index = before.indexes[positionOf(before.indexes, action.name.name)];
        if (index ? !index.columns.every((name) => this.#name(name)) : 'ifExists' in action && action.ifExists)
          return undefined;
        return action.kind === 'drop-index' ? `DROP INDEX ${identifier(action.name.name)}` : this.#text(action);
      }
      case 'options':
        return this.#options(action.options).join(' ') || undefined;
      case 'drop-foreign-key':
        return this.dialect.keepsForeignKeys ? this.#text(action) : undefined;
      // These change no row and no column, or are steps of their own.
      case 'rename-table':
      case 'method':
      case 'keys':
      case 'force':
      case 'order-by':
        return undefined;
      default:
        return this.#text(action);
    }
  }

  /** Rows must commit with their checkpoint, so another engine's table becomes InnoDB, without that engine's options. */
  #options(options: readonly Option[]): ByteString[] {
    if (this.target.source.transactional) return options.map((option) => this.#text(option));
    return [
      'ENGINE=InnoDB',
      ...options.filter(({ name }) => PORTABLE_OPTIONS.includes(name)).map((option) => this.#text(option)),
    ];
  }

  #position(position: Extract<AlterAction, { kind: 'add-columns' }>['position']): ByteString {
    const text = position && this.#renamed(position, position.kind === 'after' ? [position.column] : []);
    return text ? ` ${text}` : '';
  }

  #element(element: TableElement): ByteString | undefined {
    if (element.kind === 'column') return this.#column(element);
    const edits = this.#columnEdits(this.#columnsIn(element));
    if (element.kind === 'foreign-key') {
      const parent = this.#referenceEdits(element.reference);
      return edits && parent && this.#text(element, [...edits, ...parent]);
    }
    const last = element.kind === 'index' && /primary|unique/.test(element.type) ? element.parts.at(-1) : undefined;
    if (last && this.dialect.merges)
      edits?.push({ start: last.end, end: last.end, text: `, ${identifier(MERGE_COLUMN)}` });
    return edits && this.#text(element, edits);
  }

  /** A generated column stays one only if the destination can work it out to the same value. */
  #column(column: ColumnDefinition): ByteString | undefined {
    const edits = this.#columnEdits([column.name]);
    if (!edits) return undefined;
    const { columns } = this.target;
    const isGenerated =
      columns[positionOf(columns, this.mapping.columnName(this.target.source, column.name.name) ?? '')]?.generated;
    const { isDistributed } = this.dialect;
    if (isDistributed) edits.push({ ...column.type, text: this.#text(column.type).replace(COMPRESSED_IN_TYPE, '') });
    for (const attribute of column.attributes) {
      const cut = [{ ...attribute, text: '' }];
      if (attribute.kind === 'references') edits.push(...(this.#referenceEdits(attribute) ?? cut));
      else if (attribute.kind === 'generated' && !isGenerated) edits.push(...cut);
      else if (attribute.kind === 'storage' && isDistributed && /^compressed/i.test(this.#text(attribute))) {
        edits.push(...cut);
      } else if (attribute.kind === 'auto-increment' && attribute.by && !isDistributed) {
        edits.push({ ...attribute.by, text: '' });
      } else edits.push(...(this.#columnEdits(this.#columnsIn(attribute)) ?? cut));
    }
    return this.#text(column, edits);
  }

  /** Undefined if the foreign key is left out. */
  #referenceEdits({ table, columns }: Reference): Edit[] | undefined {
    const parent = { database: table.database?.name ?? this.target.source.database, name: table.table.name };
    const place = this.dialect.keepsForeignKeys ? this.mapping.place(parent) : undefined;
    const edits = this.#columnEdits(columns, parent);
    if (!place || !edits) return undefined;
    return [
      ...edits,
      { ...table, text: place.database === this.target.database ? identifier(place.name) : tableSql(place) },
    ];
  }

  #columnsIn(part: object): Identifier[] {
    const element = part as TableElement;
    const listed =
      element.kind === 'index'
        ? element.parts.flatMap(({ column }) => column ?? [])
        : element.kind === 'foreign-key'
          ? element.columns
          : [];
    return [...listed, ...findAll(part, 'column').map(({ column }) => column)];
  }

  #shardColumns({ sharding }: CreateTable): Identifier[] {
    return sharding?.kind === 'sharded'
      ? [sharding.databaseFunction, sharding.tableFunction].flatMap((call) => call?.columns ?? [])
      : [];
  }

  #name(column: string, table: Pick<Table, 'database' | 'name'> = this.target.source): ByteString | undefined {
    const name = this.mapping.columnName(table, column);
    return name === undefined ? undefined : identifier(name);
  }

  /** Undefined if one of the columns is left out. */
  #columnEdits(columns: readonly Identifier[], table?: Pick<Table, 'database' | 'name'>): Edit[] | undefined {
    const edits = columns.map(({ name, start, end }) => ({ start, end, text: this.#name(name, table) ?? '' }));
    return edits.every(({ text }) => text !== '') ? edits : undefined;
  }

  #renamed(span: Span, columns: readonly Identifier[]): ByteString | undefined {
    const edits = this.#columnEdits(columns);
    return edits && this.#text(span, edits);
  }

  #text(span: Span, edits: readonly Edit[] = []): ByteString {
    return splice(this.ddl.text, span, edits);
  }
}
