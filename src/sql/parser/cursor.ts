import type { ByteString } from '../../charset/charset.js';
import type { Span } from '../ast/expression.js';
import { Lexer } from '../lexer/lexer.js';
import type { Token } from '../lexer/token.js';
import { chainTooLong, MAX_NESTING, MAX_TOKENS, MAX_TREE_HEIGHT, nestedTooDeeply, tooManyTokens } from '../limits.js';
import type { ParseOptions } from '../options.js';
import type { Edit } from '../splice.js';
import { syntaxError } from '../syntax-error.js';

export type Rule<Result> = (cursor: Cursor) => Result;

/** A position in a statement's tokens. It only moves forward, so parsing takes linear time. */
export class Cursor {
  token: Token;
  /** The end of the last token taken, and so of whatever has just been parsed. */
  end = 0;
  parameterCount = 0;
  tokenCount = 0;
  /** Shorthands that have no text for a part of their tree. The statement is parsed again with these written out. */
  readonly expansions: Edit[] = [];
  readonly #lexer: Lexer;
  readonly #ahead: Token[] = [];
  #nesting = 0;
  /** The height of the tallest tree made since the innermost `enter`. */
  #height = 0;

  constructor(
    readonly text: ByteString,
    readonly options: ParseOptions,
    /** What follows the statement in its request, which a syntax error quotes too. */
    private readonly following: ByteString = '',
    position = 0,
  ) {
    this.#lexer = new Lexer(text, options, position);
    this.token = this.#lexer.next();
  }

  get start(): number {
    return this.token.start;
  }

  /** The token `distance` places after the current one. */
  peek(distance = 1): Token {
    while (this.#ahead.length < distance) this.#ahead.push(this.#lexer.next());
    return this.#ahead[distance - 1] ?? this.token;
  }

  take(): Token {
    const { token } = this;
    if (++this.tokenCount > MAX_TOKENS) throw tooManyTokens();
    this.end = token.end;
    this.token = (this.#ahead.length > 0 && this.#ahead.shift()) || this.#lexer.next();
    return token;
  }

  /** Goes on at an offset, as if everything before it had been taken. */
  skipTo(position: number): void {
    this.#ahead.length = 0;
    this.#lexer.position = position;
    this.end = position;
    this.token = this.#lexer.next();
  }

  /** A second cursor at the same token. */
  fork(): Cursor {
    return new Cursor(this.text, this.options, this.following, this.start);
  }

  atEnd(): boolean {
    return this.token.type === 'end';
  }

  at(key: string): boolean {
    return this.token.key === key;
  }

  atAll(...keys: string[]): boolean {
    return keys.every((key, distance) => (distance === 0 ? this.token : this.peek(distance)).key === key);
  }

  atOneOf(...keys: string[]): boolean {
    return keys.includes(this.token.key);
  }

  accept(key: string): boolean {
    if (this.token.key !== key) return false;
    this.take();
    return true;
  }

  /** Takes these tokens in a row, or none of them. */
  acceptAll(...keys: string[]): boolean {
    if (!this.atAll(...keys)) return false;
    this.expectAll(...keys);
    return true;
  }

  acceptOneOf<const Key extends string>(...keys: Key[]): Key | undefined {
    return keys.find((key) => this.accept(key));
  }

  expect(key: string): void {
    if (!this.accept(key)) this.fail();
  }

  expectAll(...keys: string[]): void {
    for (const key of keys) this.expect(key);
  }

  expectOneOf<const Key extends string>(...keys: Key[]): Key {
    return this.acceptOneOf(...keys) ?? this.fail();
  }

  /** Reports a syntax error at the current token, or at an earlier place. */
  fail(position = this.start): never {
    throw syntaxError(this.text + this.following, position, this.options.charset);
  }

  textOf({ start, end }: Span): ByteString {
    return this.text.slice(start, end);
  }

  /** One or more items with commas between them. */
  list<Item>(item: Rule<Item>): Item[] {
    const items = [item(this)];
    while (this.accept(',')) items.push(item(this));
    return items;
  }

  parenthesized<Result>(inner: Rule<Result>): Result {
    this.expect('(');
    const result = inner(this);
    this.expect(')');
    return result;
  }

  parenthesizedList<Item>(item: Rule<Item>): Item[] {
    this.expect('(');
    const items = this.list(item);
    this.expect(')');
    return items;
  }

  /** Every rule that can reach itself passes through here. The result goes to `leave`. */
  enter(): number {
    if (++this.#nesting > MAX_NESTING) throw nestedTooDeeply();
    const siblingHeight = this.#height;
    this.#height = 0;
    return siblingHeight;
  }

  leave(siblingHeight: number): void {
    this.#nesting--;
    this.#height = Math.max(siblingHeight, this.#height + 1);
  }

  /** Notes that a loop has put a new node on top of what it had, which deepens the tree without any recursion. */
  link(): void {
    if (++this.#height + this.#nesting > MAX_TREE_HEIGHT) throw chainTooLong();
  }
}
