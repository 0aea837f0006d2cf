import js from '@eslint/js';
import globals from 'globals';

export default [
  { ignores: ['artifacts/', 'out/', 'clients/js/dist*/'] },
  // An executable without an extension is linted only if it is named.
  { files: ['bench/{churn,cluster,console,faults,scale,soak,tls,tutoring}/run'] },
  js.configs.recommended,
  {
    languageOptions: { globals: globals.nodeBuiltin },
    linterOptions: { reportUnusedDisableDirectives: 'error' },
    rules: { eqeqeq: 'error', 'no-var': 'error', 'prefer-const': 'error' },
  },
  { files: ['clients/js/src/**', 'tests/clients/own/*.js', 'tests/clients/own/pages/*.js'], languageOptions: { globals: globals.browser } },
  { files: ['**/wwwroot/**', 'tests/apps/**'], languageOptions: { globals: globals.browser } },
  { files: ['**/*.cjs'], languageOptions: { globals: globals.node } },
  { files: ['tests/clients/hosts/chromium*.js'], languageOptions: { globals: globals.browser } },
  { files: ['bench/yardstick/peers/bun.js'], languageOptions: { globals: { Bun: 'readonly' } } },
  {
    files: ['bench/*/*.js'],
    rules: {
      'no-restricted-imports': ['error', { patterns: [{ regex: '^\\.\\./(?!\\.\\./|rig/)', message: 'What benchmarks share goes in bench/rig.' }] }],
    },
  },
];
