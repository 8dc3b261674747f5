import { setFlagsFromString } from 'node:v8';
import { serve } from './server';

// On a machine with much memory, V8 would let the heap grow to four times what is alive before it collected.
setFlagsFromString('--heap-growing-percent=30');
serve();
