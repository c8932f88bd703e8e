// The entry `factline.js`, for a script tag. It leaves out the typed builders, which are for projects that have a bundler.

export {
  Client,
  createClient,
  createModel,
  FactlineError,
  factType,
  fileInfo,
  Model,
  optional,
  parseModel,
  role,
  Signal,
  User,
  UserName,
} from '../src/client/index.ts';
export * from './tags.ts';
