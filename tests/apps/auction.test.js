// Each of these also runs alone. In one process they share a server and a browser, whose starts are most of what they cost.
// The order matters: the page's first test expects the first lot.
import './auction/page.test.js';
import './auction/forms.test.js';
import './auction/region.test.js';
