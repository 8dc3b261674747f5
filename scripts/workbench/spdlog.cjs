// Takes the place of @vscode/spdlog, which would have to be compiled. VS Code writes its logs and output channels with it.
const { appendFileSync, mkdirSync } = require('node:fs');
const { dirname } = require('node:path');

exports.setFlushOn = () => {};

exports.createAsyncRotatingLogger = async (_name, file) => {
  mkdirSync(dirname(file), { recursive: true });
  let isRaw = false;
  const writer = (level) => (text) => {
    const time = new Date().toISOString().replace('T', ' ').replace('Z', '');
    appendFileSync(file, isRaw ? text : `${time} [${level}] ${text}\n`);
  };
  return {
    trace: writer('trace'),
    debug: writer('debug'),
    info: writer('info'),
    warn: writer('warning'),
    error: writer('error'),
    clearFormatters: () => (isRaw = true),
    setPattern() {},
    setLevel() {},
    flush() {},
    drop() {},
  };
};
