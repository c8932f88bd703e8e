import { FactList } from '../fact-list.ts';
import { register } from '../register.ts';
import '../tag-names.ts';

export { FactList };

register({ 'fact-list': FactList });
