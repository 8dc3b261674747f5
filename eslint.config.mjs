import js from '@eslint/js';
import { defineConfig, globalIgnores } from 'eslint/config';
import globals from 'globals';
import tseslint from 'typescript-eslint';

/** Each folder of src/, and the other folders that it may import. Everyone may import UserError. */
const layers = {
  language: [],
  dom: [],
  database: ['language'],
  engine: ['language', 'database'],
  sources: ['language', 'database', 'engine'],
  adapter: ['language', 'database', 'engine', 'sources'],
  lsp: ['language', 'database'],
  profile: ['language', 'database', 'engine', 'dom'],
  pgtap: ['language', 'database', 'engine', 'sources', 'adapter', 'profile'],
  sandbox: ['database'],
  editor: ['language', 'database', 'engine', 'sources', 'adapter', 'lsp', 'profile', 'pgtap', 'sandbox', 'dom'],
  cli: ['language', 'database', 'engine', 'sources', 'adapter', 'lsp', 'profile', 'pgtap', 'sandbox'],
};

/** Packages that belong to some folders only. */
const confined = [
  { regex: '^vscode$', folders: ['editor'] },
  { regex: '^@vscode/debugadapter', folders: ['adapter', 'editor', 'cli'] },
  { regex: '^@vscode/debugprotocol', folders: ['sources', 'adapter', 'editor', 'cli'] },
  { regex: '^vscode-language(server|client)', folders: ['lsp', 'editor', 'cli'] },
];

const inputOutput = { regex: '^(pg|(node:)?(fs|net|child_process))($|[/-])', message: 'language/ does no I/O.' };

const layering = Object.entries(layers).map(([folder, allowed]) => {
  const forbidden = Object.keys(layers).filter((other) => other !== folder && !allowed.some((name) => name === other));
  const patterns = [
    {
      regex: `^(\\.\\./)+(${[...forbidden, 'extension'].join('|')})(/(?!user-error$)|$)`,
      message: `${folder}/ may import ${allowed.join(', ') || 'nothing of ours'}.`,
    },
    ...confined
      .filter(({ folders }) => !folders.includes(folder))
      .map(({ regex, folders }) => ({ regex, message: `Only ${folders.join(', ')} may import this.` })),
    ...(folder === 'language' ? [inputOutput] : []),
  ];
  return { files: [`src/${folder}/**`], rules: { 'no-restricted-imports': ['error', { patterns }] } };
});

export default defineConfig(
  globalIgnores(['dist/']),
  js.configs.recommended,
  { languageOptions: { globals: globals.node }, rules: { eqeqeq: ['error', 'smart'] } },
  {
    files: ['src/**/*.ts', 'scripts/**/*.ts'],
    extends: [tseslint.configs.recommendedTypeChecked],
    languageOptions: { parserOptions: { projectService: true, tsconfigRootDir: import.meta.dirname } },
    rules: {
      '@typescript-eslint/switch-exhaustiveness-check': ['error', { considerDefaultExhaustiveForUnions: true }],
    },
  },
  {
    files: ['test/**/*.ts'],
    extends: [tseslint.configs.recommended],
    rules: {
      'no-restricted-properties': [
        'error',
        ...['describe', 'it'].flatMap((object) => ['only', 'skip'].map((property) => ({ object, property }))),
      ],
    },
  },
  {
    files: ['**/*.ts'],
    rules: { '@typescript-eslint/no-unused-vars': ['error', { argsIgnorePattern: '^_', ignoreRestSiblings: true }] },
  },
  layering,
);
