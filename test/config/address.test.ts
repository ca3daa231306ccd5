import { expect, test } from 'vitest';
import { checkExposure } from '../../src/config/address.js';

test.each(['127.0.0.1', '127.8.0.2', '::1', 'localhost'])('%s may keep the default password', (host) => {
  expect(() => checkExposure(host, '123456')).not.toThrow();
});

test.each(['0.0.0.0', '::', '192.0.2.1', '127.0.0.1.example', ''])("'%s' needs a password of its own", (host) => {
  expect(() => checkExposure(host, '123456')).toThrow('needs a password of your own');
  expect(() => checkExposure(host, '')).toThrow('needs a password of your own');
  expect(() => checkExposure(host, 'my own')).not.toThrow();
});
