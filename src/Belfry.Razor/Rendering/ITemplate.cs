using Microsoft.AspNetCore.Http;

namespace Belfry.Razor;

/// <summary>Turns a record into HTML.</summary>
internal interface ITemplate
{
    /// <param name="record">What to show.</param>
    /// <param name="context">A request from nobody, with a scope of services.</param>
    Task<string> RenderAsync(object record, HttpContext context);
}
