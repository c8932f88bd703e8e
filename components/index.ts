// The entry `factline`.

export * from '../src/client/index.ts';
export * from './tags.ts';
