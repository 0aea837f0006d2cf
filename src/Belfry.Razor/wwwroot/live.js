// The one script that a page with live views loads.
import { Client, endpoint } from './belfry.js';
import { guardForms } from './forms.js';
import { LivePage } from './page.js';

const page = new LivePage(new Client(endpoint));
page.start();
guardForms((answer) => page.replaceWith(answer));
