using System.Text.Json;

namespace Belfry.Chat.Hosting;

/// <summary>Gives every refusal one shape: RFC 9457 problem details, with the cause in <c>detail</c>.</summary>
internal static class ApiErrors
{
    public static IServiceCollection AddApiErrors(this IServiceCollection services) =>
        services.AddProblemDetails().Configure<RouteHandlerOptions>(options => options.ThrowOnBadRequest = true);

    public static void UseApiErrors(this WebApplication app)
    {
        app.UseExceptionHandler();
        app.UseWhen(context => !context.Request.Path.StartsWithSegments("/realtime"), own => own
            .UseStatusCodePages(page => page.HttpContext.RefuseAsync(page.HttpContext.Response.StatusCode, CauseOf(page.HttpContext)))
            .Use(AnswerRefusalsAsync));
    }

    public static Task RefuseAsync(this HttpContext context, int status, string cause) =>
        Results.Problem(cause, statusCode: status).ExecuteAsync(context);

    private static async Task AnswerRefusalsAsync(HttpContext context, RequestDelegate next)
    {
        try
        {
            await next(context);
        }
        catch (ApiException refusal)
        {
            await context.RefuseAsync(refusal.Status, refusal.Message);
        }
        catch (BadHttpRequestException error)
        {
            var cause = error.InnerException is JsonException json
                ? $"The JSON is malformed or of the wrong type at {json.Path}."
                : error.Message;
            await context.RefuseAsync(error.StatusCode, cause);
        }
    }

    private static string CauseOf(HttpContext context) => context.Response.StatusCode switch
    {
        StatusCodes.Status404NotFound => $"There is nothing at {context.Request.Path}.",
        StatusCodes.Status405MethodNotAllowed => $"{context.Request.Path} does not take {context.Request.Method}.",
        StatusCodes.Status413PayloadTooLarge => "The body is too large.",
        StatusCodes.Status415UnsupportedMediaType => "Send the body as application/json.",
        _ => "The request was refused.",
    };
}
