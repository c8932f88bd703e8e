import { FactlineError, type Position } from '../text/error.ts';
import { mistakeAt } from '../text/scanner.ts';
import { ownerOf, printMember, printType, USER_TYPE, type FactType, type Member } from './fact-type.ts';
import { suggestType } from './field-types.ts';
import { MOST_MISTAKES, readTypes, type TypeInText } from './read-types.ts';
import { printRole, type NamedRole } from './role.ts';

/** A module of a model: its text, a model, a typed declaration, or a list of these. */
export type ModelModule = string | Model | { readonly declaration: FactType } | readonly ModelModule[];

/** The declarations that could be read, and the mistakes in the others. */
export interface LenientModel<Mistake = FactlineError> {
  readonly model: Model;
  readonly mistakes: Mistake[];
}

/** A mistake that is found when modules are merged, such as two declarations that disagree. */
export class ModelMistake extends FactlineError {
  /** The module that holds the mistake, as `parseModel` or `readModel` returned it. */
  readonly module: Model;

  constructor(module: Model, message: string, position?: Position) {
    super('invalid-model', message, { position });
    this.module = module;
  }
}

/** Where a type was declared, so that a later mistake can point at its line. */
interface Origin extends TypeInText {
  readonly module: Model;
  readonly text: string;
}

const BUILT_IN = readTypes(
  `${USER_TYPE}(publicKey: string)
   ${USER_TYPE}.Name(user: ${USER_TYPE}, value: string(..200), prior: ${USER_TYPE}.Name[])`,
).declared.map(({ type }) => type);

const origins = new WeakMap<FactType, Origin>();
const modulesOfRoles = new WeakMap<NamedRole, Model>();

const keyOfRole = (type: string, name: string): string => `${name} ${type}`;

/** A set of fact types and roles, which never changes. It always holds the built-in types. */
export class Model {
  /** The built-in types, then the others in the order of their declaration. */
  readonly types: readonly FactType[];
  readonly #byName: ReadonlyMap<string, FactType>;
  /** The paths to users that have a name. */
  readonly roles: readonly NamedRole[];
  readonly #roles = new Map<string, NamedRole>();

  constructor(types: Iterable<FactType> = [], roles: Iterable<NamedRole> = []) {
    this.#byName = new Map([...BUILT_IN, ...types].map((type) => [type.name, type]));
    this.types = Object.freeze([...this.#byName.values()]);
    for (const role of roles) if (!this.role(role.type, role.name)) this.#roles.set(keyOfRole(role.type, role.name), role);
    this.roles = Object.freeze([...this.#roles.values()]);
  }

  /** Whether it holds nothing but the built-in types. */
  get isEmpty(): boolean {
    return this.types.length === BUILT_IN.length;
  }

  get(name: string): FactType | undefined {
    return this.#byName.get(name);
  }

  role(type: string, name: string): NamedRole | undefined {
    return this.#roles.get(keyOfRole(type, name));
  }
}

/** Writes a model in its text form. */
export function printModel({ types, roles }: Model): string {
  return [...types.map(printType), ...roles.map(printRole)].join('\n');
}

/** Reads one module, keeping its good declarations. It may name types that other modules declare. */
export function readModel(text: string): LenientModel {
  const { declared, roles, mistakes } = readTypes(text);
  const { kept, conflicting } = withoutRepeats(declared.map(({ type }) => type));
  const model = new Model(kept, roles);
  for (const declaration of declared) origins.set(declaration.type, { ...declaration, module: model, text });
  for (const role of roles) modulesOfRoles.set(role, model);
  return { model, mistakes: [...mistakes, ...conflictsIn(model, conflicting, roles)] };
}

/** Reads one module, or throws its first mistake. It may name types that other modules declare. */
export function parseModel(text: string): Model {
  return strictly(readModel(text));
}

/** Merges modules. Of two declarations that disagree, the first is kept and the second is a mistake. */
export function mergeModels(modules: readonly ModelModule[]): LenientModel<ModelMistake> {
  const parts = partsOf(modules);
  const roles = parts.flatMap((part) => part.roles ?? []);
  const { kept, conflicting } = withoutRepeats(parts.flatMap((part) => part.types));
  const model = new Model(kept, roles);
  return { model, mistakes: conflictsIn(model, conflicting, roles) };
}

/** Merges modules, in any order, or throws the first mistake. Use `modelMistakes` once all modules are there. */
export function createModel(...modules: ModelModule[]): Model {
  return strictly(mergeModels(modules));
}

/** One mistake for each member or role whose type no module declares. */
export function modelMistakes(model: Model): ModelMistake[] {
  const known = model.types.map(({ name }) => name);
  const ofRoles = model.roles
    .filter(({ type }) => !model.get(type))
    .slice(0, MOST_MISTAKES)
    .map((role) => {
      const message = `The role "${role.name}" is of "${role.type}", which no module declares.`;
      return mistakeInRole(model, role, message + suggestType(role.type, known));
    });
  return model.types
    .flatMap((type) => type.members.map((member) => ({ type, member })))
    .filter(({ member }) => member.kind === 'predecessor' && !model.get(member.type))
    .slice(0, MOST_MISTAKES)
    .map(({ type, member }) => {
      const message = `"${member.name}" of ${type.name} has the type "${member.type}", which no module declares.`;
      return mistakeIn(model, type, message + suggestType(member.type, known), member);
    })
    .concat(ofRoles);
}

/** Gives a mistake the module that declares the role. A message with no position of its own points at the role's path. */
export function mistakeInRole(model: Model, role: NamedRole, mistake: string | FactlineError): ModelMistake {
  const { message, position } =
    typeof mistake === 'string' ? mistakeAt('invalid-model', role.text, role.offset, mistake) : mistake;
  return new ModelMistake(modulesOfRoles.get(role) ?? model, message, position);
}

function strictly({ model, mistakes }: LenientModel): Model {
  if (mistakes.length > 0) throw mistakes[0];
  return model;
}

function partsOf(module: ModelModule): { readonly types: readonly FactType[]; readonly roles?: readonly NamedRole[] }[] {
  if (typeof module === 'string') return [parseModel(module)];
  if (Array.isArray(module)) return module.flatMap(partsOf);
  // Not `instanceof`: a model may come from another copy of this script.
  const { types, declaration } = Object(module) as { types?: readonly FactType[]; declaration?: FactType };
  if (declaration) return [{ types: [declaration] }];
  if (Array.isArray(types)) return [module as Model];
  throw new FactlineError('invalid-model', 'A model is made of texts, models and the results of factType().');
}

/** The order of members means nothing, except that the first predecessor owns a mutable property. */
function signatureOf(type: FactType): string {
  return `${type.members.map(printMember).sort().join()} ${ownerOf(type)?.name}`;
}

/** A model may repeat a built-in type without knowing its bounds. The bounds still apply. */
function agrees(first: FactType, repeated: FactType): boolean {
  const unbounded = { ...first, members: first.members.map((member) => ({ ...member, bounds: undefined })) };
  const signature = signatureOf(repeated);
  return signature === signatureOf(first) || (BUILT_IN.includes(first) && signature === signatureOf(unbounded));
}

function withoutRepeats(types: readonly FactType[]): { kept: Iterable<FactType>; conflicting: FactType[] } {
  const kept = new Map<string, FactType>();
  const conflicting: FactType[] = [];
  for (const type of [...BUILT_IN, ...types]) {
    const first = kept.get(type.name);
    if (!first) kept.set(type.name, type);
    else if (conflicting.length < MOST_MISTAKES && !agrees(first, type)) conflicting.push(type);
  }
  return { kept: kept.values(), conflicting };
}

/** The mistakes of the types that disagree with an earlier declaration, and of those among `roles` that do. */
function conflictsIn(model: Model, conflicting: readonly FactType[], roles: readonly NamedRole[]): ModelMistake[] {
  const unspaced = ({ path }: NamedRole): string => path.replace(/('[^']*'|"[^"]*")| /g, '$1');
  const remedy = 'Keep one declaration of it.';
  return [
    ...conflicting.map((type) =>
      mistakeIn(model, type, `${type.name} is already declared with other members or bounds. ${remedy}`),
    ),
    ...roles
      .filter((role) => unspaced(role) !== unspaced(model.role(role.type, role.name)!))
      .slice(0, MOST_MISTAKES)
      .map((role) => mistakeInRole(model, role, `${role.type} already has a role "${role.name}" with another path. ${remedy}`)),
  ];
}

function mistakeIn(model: Model, type: FactType, message: string, member?: Member): ModelMistake {
  const origin = origins.get(type);
  if (!origin) return new ModelMistake(model, message);
  const offset = member ? origin.memberOffsets[type.members.indexOf(member)] : origin.offset;
  const located = mistakeAt('invalid-model', origin.text, offset, message);
  return new ModelMistake(origin.module, located.message, located.position);
}
