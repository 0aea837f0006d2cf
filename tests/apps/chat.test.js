// Each of these also runs alone. In one process they share a server and a browser, whose starts are most of what they cost.
// The order matters: the page's last test restarts the server with GitHub in place of the local sign-in.
import './chat/api.test.js';
import './chat/page.test.js';
import './chat/github.test.js';
