using Belfry.Engines;
using Belfry.Http;
using Belfry.Sessions;
using Belfry.Telemetry;
using Microsoft.Extensions.Options;

namespace Belfry.Api;

/// <summary>What every request to EPCP, the control API and the accounts passes, and where their refusals become replies.</summary>
internal sealed class ApiGuard(
    IOptions<BelfryOptions> options, NodeState state, Totals totals, RequestGuard guard, ApiKey apiKey, TrustedPublishers trusted, IServiceProvider services)
{
    public Task HandleAsync(ApiRoute route, HttpContext context) => context.GuardBodyAsync(AnswerAsync(route, context));

    private async Task AnswerAsync(ApiRoute route, HttpContext context)
    {
        var (request, response) = (context.Request, context.Response);
        request.JoinTrace();
        using var span = Tracing.StartRequest(route.Method, route.Path);
        Refusal? refusal;
        try
        {
            // As at the other doors for clients, an empty allowedOrigins lets in any page, without its cookies.
            var isWelcome = guard.TrustsCookies(request) || (route.Access == ApiAccess.Client && options.Value.AllowedOrigins.Count == 0);
            response.ForbidCaching();
            Cors.AllowOrigin(context, when: isWelcome);
            refusal = isWelcome ? guard.CheckHttps(request) : RequestGuard.OtherOrigin(request);
            if (refusal is null && HttpMethods.IsOptions(request.Method))
            {
                await Cors.AnswerPreflightAsync(context, route.Method);
            }
            else if ((refusal ??= Check(route, context)) is null)
            {
                await route.Handle(services, context);
            }
        }
        catch (ApiException error)
        {
            refusal = error.Refusal;
        }
        catch (EngineException error)
        {
            refusal = error.Refusal;
        }

        if (refusal is not null)
        {
            totals.CountRefusal(refusal.OfPath(context));
            response.StatusCode = refusal.HttpStatus;

            // Never Basic: a browser would ask for the key, and then send it by itself.
            response.Headers.WWWAuthenticate = refusal.HttpStatus == StatusCodes.Status401Unauthorized ? "Bearer" : default;
            await (route.IsEpcp ? response.SendLineAsync(refusal.Sentence) : response.SendMsgAsync(refusal.Sentence));
        }
    }

    private Refusal? Check(ApiRoute route, HttpContext context)
    {
        if (!HttpMethods.Equals(context.Request.Method, route.Method))
        {
            context.Response.Headers.Allow = route.Method;
            return new Refusal(405, "", $"The method must be {route.Method}") { HttpStatus = StatusCodes.Status405MethodNotAllowed };
        }

        var needsKey = route.Access == ApiAccess.Backend || (route.Access == ApiAccess.Publisher && !trusted.Sent(context));
        return state.IsStopping ? Refusal.Stopping : needsKey ? apiKey.Check(context.Request) : null;
    }
}
