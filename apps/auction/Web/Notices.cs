using Microsoft.AspNetCore.Mvc.RazorPages;

namespace Auction.Web;

/// <summary>Tells the user how a form went, on the page that follows it. The layout shows these.</summary>
public static class Notices
{
    public const string Done = "done";
    public const string Refused = "refused";

    public static void Tell(this PageModel page, string kind, string text) => page.TempData[kind] = text;
}
