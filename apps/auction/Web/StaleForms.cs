using Microsoft.AspNetCore.Mvc;
using Microsoft.AspNetCore.Mvc.Core.Infrastructure;
using Microsoft.AspNetCore.Mvc.Filters;
using Microsoft.AspNetCore.Mvc.ViewFeatures;

namespace Auction.Web;

/// <summary>
/// Explains a form whose anti-forgery token was refused, where the default is an empty page. That happens to honest users
/// who sign in or out in another tab.
/// </summary>
public sealed class StaleForms(ITempDataDictionaryFactory tempData) : IAlwaysRunResultFilter
{
    public void OnResultExecuting(ResultExecutingContext context)
    {
        if (context.Result is IAntiforgeryValidationFailedResult)
        {
            var notices = tempData.GetTempData(context.HttpContext);
            notices[Notices.Refused] = "That form was out of date, so nothing was changed. Try again.";
            notices.Save();
            context.Result = new LocalRedirectResult(context.HttpContext.Request.Path);
        }
    }

    public void OnResultExecuted(ResultExecutedContext context)
    {
    }
}
