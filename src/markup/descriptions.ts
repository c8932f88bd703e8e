// What editors show about each tag. Only the build reads this file, so none of its text reaches a browser.

import type { TagName, TAGS } from './tags.ts';

interface TagDescription<Tag extends TagName> {
  readonly summary: string;
  readonly attributes: Readonly<Record<keyof (typeof TAGS)[Tag]['attributes'], string>>;
  /** The slots that are worth a mention. */
  readonly slots?: Readonly<Record<string, string>>;
  readonly events: Readonly<Record<string, string>>;
}

const KEEP = '`all` fetches the views inside whole, so that they search and page offline. `shown` fetches only what they show.';

export const DESCRIPTIONS: { readonly [Tag in TagName]: TagDescription<Tag> } = {
  'fact-client': {
    summary: 'The client of its descendants or, when it has none, of the whole page.',
    attributes: {
      database: 'The name of the database on this device.',
      replicator: "The replicator's address. Without it, the page works on this device alone.",
      'token-url': "An address that answers with the user's token.",
      issuer: 'The address of an OpenID Connect provider, with which `<fact-account>` signs the user in.',
      'client-id': 'The id that the provider has given this site.',
      'redirect-uri': 'The page of this site that the provider sends the user back to. Left out, it is the current one.',
      scope: 'What to ask the provider for. Left out, it is the profile and, where there is one, a refresh token.',
      keep: KEEP,
      live: 'With `false`, elements fetch once and the replicator pushes nothing.',
      offline: 'A service worker keeps a copy of the site, so that it reopens with no network.',
    },
    events: {
      'fact-error': 'The client could not be made from these attributes, or the service worker did not start.',
      'fact-offline-ready': 'With `offline`, the copy of this page and of those that it links to is complete.',
    },
  },
  'fact-model': {
    summary: 'One module of the model, as its text or from a file. Modules refer to each other in any order.',
    attributes: { src: 'The address of a file that holds the module, in UTF-8 or UTF-16.' },
    events: { 'fact-error': 'The module has a mistake, or could not be fetched. Its other types still work.' },
  },
  'fact-messages': {
    summary: "Factline's words in one language, as its text or from a file. Each tag takes those of the nearest `lang`.",
    attributes: {
      lang: 'The language of the catalogue, such as `de` or `pt-BR`.',
      src: 'The address of a JSON file that holds the catalogue.',
    },
    events: { 'fact-error': 'The catalogue could not be fetched, or has a mistake.' },
  },
  'fact-scope': {
    summary: 'Puts a fact, or a live string, in scope for its descendants.',
    attributes: {
      fact: "A description, such as `Blog.Site[domain = 'example.com']`. The property also takes a fact.",
      spec: 'A path, whose first result is the fact.',
      type: 'The type of the fact that `hash` or `param` names.',
      hash: "The fact's hash, in either spelling.",
      by: 'A `guid` member. `param` or `input` then holds its value, which opens an unlisted fact.',
      param: "A parameter of the page's address, or `#` for its fragment. Without `type`, a live string.",
      keep: KEEP,
      input: '`#id` of a control, whose value is a live string. With `param`, the address keeps it.',
      as: 'The name by which `$name` finds this scope.',
    },
    slots: {
      loading: 'Shown while the fact is looked for. Every other state has a slot too.',
      empty: 'Shown when there is no such fact.',
    },
    events: {
      'fact-change': 'The fact or the string has changed.',
      'fact-error': 'An attribute has a mistake, or the fact cannot be read.',
    },
  },
  'fact-list': {
    summary: 'One row for each result of `spec`. Rows appear where its `<template>` stands, and keep their nodes when they move.',
    attributes: {
      spec: "A path, or a specification in Jinaga's language.",
      as: 'The name by which `$name` finds the row.',
      group: 'An expression. There is then a row for each of its values, with that as `$key` and its results as `$rows`.',
      sort: 'Paths to order by, each with `-` for descending. Ties go by hash.',
      order: 'A rank in a mutable property, by which rows are sorted. Users can then move them.',
      drop: 'Describes what is written for a row that is moved here from another list.',
      limit: 'How many rows to show, and how many more each time.',
      more: 'Shows more rows as the last one nears the screen.',
      param: 'The parameter of the address that keeps how many rows are shown.',
      template: 'The id of a `<template>` elsewhere.',
      item: 'A custom element to make for each row. It is given `.fact`.',
      keep: KEEP,
      live: 'With `false`, the list fetches once and the replicator pushes nothing.',
    },
    slots: {
      loading: 'Shown while nothing is known yet.',
      empty: 'Shown when there are no rows.',
      ready: 'Shown when there are rows.',
      stale: 'Shown while the replicator has not confirmed the rows.',
      denied: 'Shown when no rule shares the rows. `$error` is the reason.',
      error: 'Shown after a mistake or a failure. `$error` is the message.',
    },
    events: { 'fact-change': '`items` has changed.', 'fact-error': 'An attribute has a mistake, or the facts cannot be read.' },
  },
  'fact-if': {
    summary:
      'Stamps its `<template>` while `spec` has a result or is true, and otherwise its `<template slot="else">`. The scope inside stays the outer one.',
    attributes: {
      spec: "A path, a condition, or a specification in Jinaga's language.",
      can: 'A description. It holds while the policy lets this user write that fact, leaving aside any `if`.',
    },
    slots: { else: 'A `<template>` for when the condition does not hold.' },
    events: { 'fact-error': '`spec` has a mistake, or its facts cannot be read.' },
  },
  'fact-property': {
    summary: 'One value, as text. Its content is the default, shown while there is no value.',
    attributes: {
      spec: 'A path or an expression. Without it, the value in scope.',
      format: 'How to show the value, in the nearest `lang`.',
      currency: 'For `format="currency"`, a code such as `EUR`. The default is `USD`.',
      editable: 'Edits a mutable property in place, on a click or with `dblclick` on a double click.',
      label: "With `editable`, the name of the control. The default is `Edit` and the property's name.",
      required: 'With `editable`, refuses an empty value.',
      'when-empty': 'With `editable`, a description of the fact to write in place of an empty value.',
    },
    events: {
      'fact-edit': 'An edit is about to be written. `detail` has `value` and `previous`; cancel it to write nothing.',
      'fact-saved': 'An edit is stored on the device.',
      'fact-change': 'The value has changed.',
      'fact-error': 'An attribute has a mistake, or the facts cannot be read.',
    },
  },
  'fact-form': {
    summary:
      'Saves the native `<form>` inside it: as a new fact with `create`, and otherwise as edits of the fact in scope. Controls are named for fields, predecessors or mutable properties, and all is written at once.',
    attributes: {
      create: 'A description of the fact to make, such as `Blog.Post`.',
      autosave: 'Saves edits after each pause or, with `blur`, only when the user leaves a control.',
    },
    slots: {
      error: 'Shown after a failure, with the reason. `$error` is the message.',
      loading: 'Shown until the form has its values.',
    },
    events: {
      'fact-saved': 'The facts are stored on the device. `detail.fact` is the first, and `detail.facts` has all.',
      'fact-error': 'A name has a mistake, a value was refused, or the facts could not be stored.',
    },
  },
  'fact-action': {
    summary: 'Writes a fact when the button or the checkbox inside it is used.',
    attributes: {
      create: 'A description of the fact, such as `.Deleted`. A checkbox over a mutable bool shows and sets it.',
      spec: 'A path. One fact is written for each result, all at once.',
      undo: 'Makes it a toggle: a description of the fact that undoes one, such as `.Removed`.',
      repeat: 'Counts each click of a double click.',
    },
    slots: { error: 'Shown after a failure, with the reason. `$error` is the message.' },
    events: {
      'fact-saved': 'The facts are stored on the device. `detail.fact` is the first, and `detail.facts` has all.',
      'fact-error': 'An attribute has a mistake, or the facts could not be stored.',
    },
  },
  'fact-conflict': {
    summary:
      'Shows only while a mutable property has several candidates, and lets the user keep one. Its own content, if it has any, is shown above the choices.',
    attributes: {
      spec: 'A path to a mutable property, such as `.Title`.',
      label: 'What to tell the user. The default is in English.',
      keep: 'The word before each choice. The default is `Keep`.',
      merge: 'The words on the button that merges the changes to a long text.',
      format: 'How to show the values.',
      currency: 'For `format="currency"`, a code such as `EUR`. The default is `USD`.',
    },
    events: {
      'fact-saved': 'The choice is stored on the device. `detail.fact` is the new version.',
      'fact-error': '`spec` has a mistake, or the choice could not be stored.',
    },
  },
  'fact-status': {
    summary:
      'Says whether what was written is safe: up to date, sending, offline, signed out, trouble with storage. It lists each refused write with its reason, to retry, export or discard, and says when the account is only in this browser. It sets its attribute `status` to what most needs saying.',
    attributes: {},
    events: {
      'fact-change': '`status` has changed. It is the `value` of the detail.',
      'fact-error': 'A retry, export or discard failed.',
    },
  },
  'fact-account': {
    summary:
      'Shows who the user is. It saves the account with a passkey or a recovery code, links and revokes devices, downloads what the user wrote, and signs in and out.',
    attributes: {},
    events: {
      'fact-linked': 'This device has changed its account, by a code, a passkey or a switch.',
      'fact-signed-out': "The user's facts have left this device. Without `issuer`, end the provider's session now.",
      'fact-error': 'An action failed. The element shows why.',
    },
  },
  'fact-inspector': {
    summary:
      'For developers: the model and the facts as a picture, the live specifications, the feeds, the outbox and the refusals of the client around it. It keeps every type of fact in memory while it is in the page.',
    attributes: {},
    events: { 'fact-error': 'Storage could not be read, or an action on a refusal failed.' },
  },
};
