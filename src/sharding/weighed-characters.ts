/** First and last code point. */
type Block = readonly [number, number];

function charactersOf(...blocks: readonly Block[]): string[] {
  const characters: string[] = [];
  for (const [first, last] of blocks) {
    for (let code = first; code <= last; code++) characters.push(String.fromCodePoint(code));
  }
  return characters;
}

export function basicPlane(): string[] {
  return charactersOf([0, 0xd7ff], [0xe000, 0xffff]);
}

/** Without the unified ideographs and private use, which every Unicode collation weighs by their own code point. */
export function weighedBasicPlane(): string[] {
  return charactersOf([0, 0x33ff], [0x4dc0, 0x4dff], [0xa000, 0xd7ff], [0xf900, 0xffff]);
}

/** The blocks beyond U+FFFF in which the UCA tables, up to version 14, have entries. */
export function weighedSupplementaryPlanes(): string[] {
  return charactersOf(
    [0x10000, 0x134ff],
    [0x14400, 0x146ff],
    [0x16800, 0x16fff],
    [0x1af00, 0x1bcff],
    [0x1cf00, 0x1fbff],
    [0x2f800, 0x2faff],
    [0xe0000, 0xe01ff],
  );
}

/** Covers the contractions of the default UCA table: any character of the first list, then any of the next. */
const CONTRACTIONS: readonly (readonly (string | Block)[])[] = [
  ['Ll', '\u00b7\u0387'],
  ['\u0418\u0438', '\u0306'],
  ['\u0627\u0648\u064a', [0x653, 0x655]],
  ['\u09c7', '\u09be\u09d7'],
  ['\u0b47', '\u0b3e\u0b56\u0b57'],
  ['\u0b92\u0bc6\u0bc7', '\u0bbe\u0bd7'],
  ['\u0c46', '\u0c56'],
  ['\u0cbf\u0cc6\u0cca', '\u0cc2\u0cd5\u0cd6'],
  ['\u0cc6', '\u0cc2', '\u0cd5'],
  ['\u0d46\u0d47', '\u0d3e\u0d57'],
  ['\u0dd9\u0ddc', '\u0dca\u0dcf\u0ddf'],
  ['\u0dd9', '\u0dcf', '\u0dca'],
  [
    [0xe40, 0xe44],
    [0xe01, 0xe2e],
  ],
  ['\u0e4d', '\u0e32'],
  [
    [0xec0, 0xec4],
    [0xe81, 0xeae],
  ],
  [
    [0xec0, 0xec4],
    [0xedc, 0xedf],
  ],
  ['\u0ecd', '\u0eb2'],
  ['\u0f71\u0fb2\u0fb3', '\u0f72\u0f74\u0f80\u0f81'],
  ['\u0fb2\u0fb3', '\u0f71', '\u0f80'],
  ['\u1025', '\u102e'],
  ['\u19b5\u19b6\u19b7\u19ba', [0x1980, 0x19ab]],
  [[0x1b05, 0x1b42], '\u1b35'],
  ['\uaab5\uaab6\uaab9\uaabb\uaabc', [0xaa80, 0xaaaf]],
  ['\u{11131}\u{11132}', '\u{11127}'],
  ['\u{11347}', '\u{1133e}\u{11357}'],
  ['\u{114b9}', '\u{114b0}\u{114ba}\u{114bd}'],
  ['\u{115b8}\u{115b9}', '\u{115af}'],
  ['\u{11935}', '\u{11930}'],
];

/** Sequences that a UCA collation may weigh as one. The node says which of them it does. */
export function contractionCandidates(): string[] {
  return CONTRACTIONS.flatMap((places) =>
    places
      .map((place) => (typeof place === 'string' ? Array.from(place) : charactersOf(place)))
      .reduce((heads, tails) => heads.flatMap((head) => tails.map((tail) => head + tail))),
  );
}
