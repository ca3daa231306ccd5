import { expect, test } from 'vitest';
import { createLogger } from '../../src/config/logger.js';

function logged(isTTY: boolean, logFormat, log): string {
  let output = '';
  log(createLogger({ logLevel: 'info', logFormat }, { isTTY, write: (text) => (output += text) }));
  return output;
}

const warn = (logger) => logger.warn({ node: 'dn-1' }, 'Node is down');

test('a terminal gets readable lines, and anything else JSON', () => {
  expect(logged(true, 'auto', warn)).toMatch(/^\d\d:\d\d:\d\d .*WARN .* Node is down node="dn-1"\n$/);
  expect(JSON.parse(logged(false, 'auto', warn))).toMatchObject({ level: 'warn', node: 'dn-1', msg: 'Node is down' });
  expect(JSON.parse(logged(true, 'json', warn)).level).toBe('warn');
});

test("a client's text cannot forge a line or drive the terminal", () => {
  expect(logged(false, 'text', (logger) => logger.info('a\nb\x1b[2J'))).toMatch(/ a\\x0ab\\x1b\[2J\n$/);
});

test.each(['text', 'json'])("an error's statement stays out of a %s log", (format) => {
  const err = Object.assign(new Error('Lost connection'), { sql: "CREATE USER u IDENTIFIED BY 'hunter2'" });
  const output = logged(false, format, (logger) => logger.error({ err }, 'Failed'));
  expect(output).toContain('Lost connection');
  expect(output).not.toContain('hunter2');
});
