// What a device asks a stock server for. These are plain specifications in Jinaga's language, with Jinaga's meaning.
import { composeQuery } from '../../src/specification/compose.ts';
import { portableFeeds, stockSpecifications } from '../../src/specification/portable.ts';

export const requestsOf = (specification) => stockSpecifications(portableFeeds(specification));

export const requestsOfQuery = (query) => stockSpecifications(composeQuery(query));
