import { readdirSync, readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { runFloe } from '../support/command.js';
import { testFolder } from '../support/scratch.js';

const { version } = JSON.parse(readFileSync(new URL('../../package.json', import.meta.url), 'utf8'));

test.each([
  ['--version', version],
  ['--help', 'serve [options]'],
])('floe %s', async (flag, text) => {
  const run = runFloe([flag]);
  expect(await run.ended).toBe('exit code 0');
  expect(run.stdout).toContain(text);
});

test.each([
  ['dev --nodes two', "'--nodes <count>' argument 'two' is invalid"],
  ['dev --host 0.0.0.0', 'needs a password of your own'],
  ['serve --config absent.yaml', 'cannot read absent.yaml: there is no such file'],
])('floe %s is a one-line error that leaves nothing behind', async (command, message) => {
  const cwd = testFolder();
  const run = runFloe(command.split(' '), { cwd });
  expect(await run.ended).toBe('exit code 1');
  expect(run.stderr).toMatch(/^floe: .*\n$/);
  expect(run.stderr).toContain(message);
  expect(readdirSync(cwd)).toEqual([]);
});
