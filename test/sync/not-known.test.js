import assert from 'node:assert/strict';
import { describe, it } from 'node:test';
import WebSocket from 'ws';
import { factType, field, property, specificationFor } from '../../src/client/index.ts';
import { connect, serve, until, write } from '../support/sync.js';

const Shelf = factType('Shelf', { name: 'string' });
const Book = factType('Book', { shelf: Shelf, code: 'string' });
const Title = factType('Book.Title', { book: Book, value: 'string', prior: 'Book.Title[]' });
const bookView = specificationFor(Book, { code: field('code'), title: property((book) => book.successors(Title), 'Untitled') });
const books = specificationFor(Shelf, (shelf) => shelf.successors(Book, 'shelf').select(bookView));

const shelf = { type: 'Shelf', name: 'a' };
const book = (code) => ({ type: 'Book', shelf, code });

/** A socket that holds back the frames of the feeds that name a type, while `holds` is set. */
function slowSocket(type) {
  const [ids, held] = [new Set(), []];
  const line = { holds: false, release: () => ((line.holds = false), held.splice(0).forEach((deliver) => deliver())) };
  line.openSocket = (url) => {
    const socket = new WebSocket(url).on('error', () => {});
    const [send, emit] = [socket.send.bind(socket), socket.emit.bind(socket)];
    const framesOf = (text) => String(text).trim().split('\n');
    socket.send = (text) => {
      for (const { id, specification } of framesOf(text).map((each) => JSON.parse(each)))
        if (specification?.includes(type)) ids.add(id);
      send(text);
    };
    socket.emit = (event, data, ...rest) => {
      if (event !== 'message') return emit(event, data, ...rest);
      for (const frame of framesOf(data)) {
        const deliver = () => emit(event, Buffer.from(frame), ...rest);
        if (line.holds && ids.has(JSON.parse(frame).id)) held.push(deliver);
        else deliver();
      }
    };
    return socket;
  };
  return line;
}

describe('an observer', () => {
  it("gives a pushed row no default, and is not ready, until the row's other feeds have answered", async (test) => {
    const replicator = await serve(test);
    const line = slowSocket('Book.Title');
    const [writer, reader] = [
      connect(test, replicator),
      connect(test, replicator, { platform: { openSocket: line.openSocket } }),
    ];
    const titles = () => Object.fromEntries(observer.results.get().map(({ code, title }) => [code, title]));
    await write(writer, book('old'));
    const observer = reader.subscribe(books, shelf);
    await observer.loaded;
    assert.deepEqual([titles(), observer.state.get()], [{ old: 'Untitled' }, 'ready']);

    line.holds = true;
    await write(writer, book('bare'), { type: 'Book.Title', book: book('named'), value: 'Named', prior: [] });
    await until(observer.results, (rows) => rows.length === 3);
    assert.deepEqual([titles(), observer.state.get()], [{ old: 'Untitled', bare: undefined, named: undefined }, 'stale']);

    line.release();
    await until(observer.state, 'ready');
    assert.deepEqual(titles(), { old: 'Untitled', bare: 'Untitled', named: 'Named' });
  });
});
