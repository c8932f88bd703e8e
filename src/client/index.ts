// The entry `factline/client`. It touches no DOM, so it runs in Node and in workers too.

export { Signal } from 'signal-polyfill';
export { fileInfo, type FileInfo } from '../fact/file-value.ts';
export type { FactRecord, FactReference } from '../fact/record.ts';
export type { Fact } from '../fact/to-object.ts';
export { createModel, Model, parseModel, type ModelModule } from '../model/model.ts';
export { factType, optional, role, type FactOf } from '../model/typed.ts';
export { User, UserName } from '../model/user.ts';
export type { DeviceLink, LinkCode, WayIn } from '../protocol/device.ts';
export type { BuiltSpecification, SpecificationSource } from '../specification/to-specification.ts';
export { collection, field, hash, itself, property, specificationFor } from '../specification/builder/index.ts';
export type { Path, SpecificationFor, Steps, Stored } from '../specification/builder/index.ts';
export type { RefusedWrite } from '../sync/index.ts';
export type { Platform } from '../sync/platform.ts';
export { FactlineError, type ErrorCode } from '../text/error.ts';
export type { GivensOf, RowOf } from './call-types.ts';
export { Client, createClient, type Status } from './client.ts';
export type { ViewState } from './active-query.ts';
export type { OtherAccount } from './identity/device-links.ts';
export type { Observer } from './observer.ts';
export type { ClientOptions } from './options.ts';
export type { PathObserver, PathOptions } from './path-observer.ts';
export type { Permission } from './permission.ts';
export type { Connection } from './sync-context.ts';
export type { Added, LiveCollection, LiveRow } from './result-rows.ts';
