import { FactlineError, type Position } from '../text/error.ts';
import { mistakeAt } from '../text/scanner.ts';
import { ownerOf, printMember, USER_TYPE, type FactType, type Member } from './fact-type.ts';
import { suggestType } from './field-types.ts';
import { MOST_MISTAKES, readTypes, type TypeInText } from './read-types.ts';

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

/** A set of fact types, which never changes. It always holds the built-in types. */
export class Model {
  /** The built-in types, then the others in the order of their declaration. */
  readonly types: readonly FactType[];
  readonly #byName: ReadonlyMap<string, FactType>;

  constructor(types: Iterable<FactType> = []) {
    this.#byName = new Map([...BUILT_IN, ...types].map((type) => [type.name, type]));
    this.types = Object.freeze([...this.#byName.values()]);
  }

  /** Whether it holds nothing but the built-in types. */
  get isEmpty(): boolean {
    return this.types.length === BUILT_IN.length;
  }

  get(name: string): FactType | undefined {
    return this.#byName.get(name);
  }
}

/** Reads one module, keeping its good declarations. It may name types that other modules declare. */
export function readModel(text: string): LenientModel {
  const { declared, mistakes } = readTypes(text);
  const { kept, conflicting } = withoutRepeats(declared.map(({ type }) => type));
  const model = new Model(kept);
  for (const declaration of declared) origins.set(declaration.type, { ...declaration, module: model, text });
  return { model, mistakes: [...mistakes, ...conflicting.map((type) => conflictOver(type, model))] };
}

/** Reads one module, or throws its first mistake. It may name types that other modules declare. */
export function parseModel(text: string): Model {
  return strictly(readModel(text));
}

/** Merges modules. Of two declarations that disagree, the first is kept and the second is a mistake. */
export function mergeModels(modules: readonly ModelModule[]): LenientModel<ModelMistake> {
  const { kept, conflicting } = withoutRepeats(typesIn(modules));
  const model = new Model(kept);
  return { model, mistakes: conflicting.map((type) => conflictOver(type, model)) };
}

/** Merges modules, in any order, or throws the first mistake. Use `modelMistakes` once all modules are there. */
export function createModel(...modules: ModelModule[]): Model {
  return strictly(mergeModels(modules));
}

/** One mistake for each member whose type no module declares. */
export function modelMistakes(model: Model): ModelMistake[] {
  const known = model.types.map(({ name }) => name);
  return model.types
    .flatMap((type) => type.members.map((member) => ({ type, member })))
    .filter(({ member }) => member.kind === 'predecessor' && !model.get(member.type))
    .slice(0, MOST_MISTAKES)
    .map(({ type, member }) => {
      const message = `"${member.name}" of ${type.name} has the type "${member.type}", which no module declares.`;
      return mistakeIn(model, type, message + suggestType(member.type, known), member);
    });
}

function strictly({ model, mistakes }: LenientModel): Model {
  if (mistakes.length > 0) throw mistakes[0];
  return model;
}

function typesIn(module: ModelModule): readonly FactType[] {
  if (typeof module === 'string') return parseModel(module).types;
  if (Array.isArray(module)) return module.flatMap(typesIn);
  // Not `instanceof`: a model may come from another copy of this script.
  const { types, declaration } = Object(module) as { types?: readonly FactType[]; declaration?: FactType };
  if (declaration) return [declaration];
  if (Array.isArray(types)) return types;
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

function conflictOver(type: FactType, model: Model): ModelMistake {
  return mistakeIn(model, type, `${type.name} is already declared with other members or bounds. Keep one declaration of it.`);
}

function mistakeIn(model: Model, type: FactType, message: string, member?: Member): ModelMistake {
  const origin = origins.get(type);
  if (!origin) return new ModelMistake(model, message);
  const offset = member ? origin.memberOffsets[type.members.indexOf(member)] : origin.offset;
  const located = mistakeAt('invalid-model', origin.text, offset, message);
  return new ModelMistake(origin.module, located.message, located.position);
}
