import { topic } from './message.ts';

/** What a screen reader hears while a row of a list is moved. */
export const MOVE = topic('move', {
  hint: 'Press Space to move this.',
  pickedUp: 'Picked up {name}. {place}. Move it with the arrow keys, then press Space to drop it or Escape to cancel.',
  dropped: 'Moved {name}. {place}.',
  cancelled: '{name} was not moved.',
  position: 'Position {position} of {size}',
  inList: '{position} in {list}',
  unnamedList: 'List {number}',
});
